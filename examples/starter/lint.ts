import { recommended } from "@typelang/core/lint";

export default recommended();
