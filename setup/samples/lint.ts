import { subset } from "@typelang/core/lint";

export default subset({ folders: ["routes", "partials"] });
