import { recommended } from "@typelang/core/lint";

export default recommended({ folders: ["domain", "routes", "partials"] });
