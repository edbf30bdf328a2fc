/** Every page of the site, and what goes around them. */
import {
  type Context,
  layout,
  middleware,
  type Problem,
  redirect,
  route,
  text,
} from "@typelang/core/server";
import { ProblemNotice, ProblemPage } from "../partials/problem.tsx";
import { Shell } from "../partials/shell.tsx";
import { comparison, comparisonRoutes } from "./comparison/pages.tsx";
import { demoAt } from "./demos/catalog.ts";
import { demoIndex, demoRoutes } from "./demos/pages.tsx";
import { home, homeRoutes } from "./home.tsx";
import { guideRoutes, GUIDES, linkTo } from "./learn/pages.tsx";
import { llms, manualIndex, manualPage, manualRoutes } from "./manual/pages.tsx";
import { roll } from "./roll.tsx";
import { order } from "./shop/order.tsx";

export const health = route("GET /health", () => text("ok"));

export const pages = [
  homeRoutes,
  roll,
  ...guideRoutes,
  ...manualRoutes,
  ...comparisonRoutes,
  demoIndex,
  demoRoutes,
];

/** People type a slash at the end. The pattern admits no `//`, which would lead to another host. */
export const withoutSlash = middleware(({ method, path }, next) =>
  /^(?:GET|HEAD)$/.test(method) && /^(?:\/[\w-]+)+\/$/.test(path)
    ? redirect(path.slice(0, -1))
    : next
);

export const shell = layout(({ content, title, context: { path } }) => {
  const guides = GUIDES.map(linkTo);
  const others = [
    { href: manualIndex.href(), title: "Manual" },
    { href: comparison.href(), title: "Compare" },
    { href: demoIndex.href(), title: "Demos" },
  ];
  return (
    <Shell
      title={title ?? demoAt(path)?.title}
      path={path}
      home={home.href()}
      sections={[{ href: guides[0].href, title: "Learn" }, ...others]}
      footer={[
        ...guides,
        ...others,
        { href: manualPage.href({ name: "api/core" }), title: "API reference" },
        { href: manualPage.href({ name: "performance" }), title: "Performance" },
        { href: llms.href(), title: "llms.txt" },
      ]}
    >
      {content}
    </Shell>
  );
});

/** A demo's error stands where its output would. Any other is a page of its own. */
export const errorPage = (problem: Problem, { htmx, path, route }: Context) =>
  htmx.partial || route !== undefined && (demoAt(path) || path === order.href())
    ? <ProblemNotice problem={problem} />
    : <ProblemPage problem={problem} exit={{ href: home.href(), title: "Go to the home page" }} />;
