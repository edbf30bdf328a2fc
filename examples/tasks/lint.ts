export { default } from "@typelang/core/lint";
