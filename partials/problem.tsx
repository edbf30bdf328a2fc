import type { Problem } from "@typelang/core/server";
import { Heading, type Link } from "./links.tsx";

const Explanation = ({ problem: { status, detail, issues = [], requestId } }: {
  problem: Problem;
}) => (
  <>
    {detail ? <p>{detail}</p> : status >= 500 && <p>Something went wrong on our side.</p>}
    {issues.map(({ path, message }) => (
      <p>
        {path.length > 0 && <code>{path.join(".")}</code>} {message}
      </p>
    ))}
    {requestId && <p class="hint">It is in the server's log as {requestId}.</p>}
  </>
);

/** An error that stands in for one part of a page. */
export const ProblemNotice = ({ problem }: { problem: Problem }) => (
  <div class="notice" role="alert">
    <strong>{problem.status} {problem.title}</strong>
    <Explanation problem={problem} />
  </div>
);

export const ProblemPage = ({ problem, exit }: { problem: Problem; exit: Link }) => (
  <div class="wrap prose failure">
    <Heading eyebrow={`Error ${problem.status}`} title={problem.title}>
      <Explanation problem={problem} />
    </Heading>
    <a class="button" href={exit.href}>{exit.title}</a>
  </div>
);
