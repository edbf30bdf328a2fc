import { Pane } from "./report.tsx";

/** The site's middleware in order, each with the header that shows its work, if it sets one. */
const LAYERS = [
  { name: "requestId", header: "x-request-id" },
  { name: "logger" },
  { name: "secureHeaders", header: "x-frame-options" },
  { name: "cors", header: "access-control-allow-origin" },
  { name: "staticFiles" },
  { name: "csrf" },
  { name: "rateLimit", header: "ratelimit", refuses: 429 },
  { name: "bearerAuth", header: "www-authenticate", refuses: 401 },
  { name: "the route", header: "content-type" },
];

const WORDS: Readonly<Record<number, string>> = {
  200: "OK",
  401: "Unauthorized",
  429: "Too Many Requests",
};

/** How far a request got, going by its reply. */
export const Chain = ({ status, headers }: {
  status: number;
  headers: Readonly<Record<string, string | undefined>>;
}) => {
  const stop = LAYERS.findIndex(({ refuses }) => refuses === status);
  const reached = (index: number) => stop === -1 || index <= stop;
  return (
    <Pane title={`Last reply · ${status} ${WORDS[status] ?? ""}`}>
      <ol class="chain">
        {LAYERS.map(({ name, header }, index) => (
          <li class={index === stop ? "refused" : reached(index) ? "" : "unreached"}>
            <b>{name}</b>
            <span>
              {index === stop && `refused with ${status}; `}
              {!reached(index)
                ? "not reached"
                : header && headers[header]
                ? `${header}: ${headers[header]}`
                : "passed it on"}
            </span>
          </li>
        ))}
      </ol>
    </Pane>
  );
};
