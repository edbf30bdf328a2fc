import type { Child } from "@typelang/core/server";
import { Glyph } from "./glyph.tsx";
import type { Link } from "./links.tsx";

export const DESCRIPTION =
  "An HTTP framework for Deno whose routes are effect programs, with htmx built in.";

const Head = ({ title }: { title: string }) => (
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>{title}</title>
    <meta name="description" content={DESCRIPTION} />
    <link rel="icon" href="/static/favicon.svg" type="image/svg+xml" />
    {["bricolage-grotesque", "instrument-sans", "jetbrains-mono"].map((font) => (
      <link
        rel="preload"
        as="font"
        href={`/static/fonts/${font}.woff2`}
        crossorigin="anonymous"
      />
    ))}
    <link rel="stylesheet" href="/static/base.css" />
    <link rel="stylesheet" href="/static/pages.css" />
    <link rel="stylesheet" href="/static/demos.css" />
    <link rel="stylesheet" href="/static/manual.css" />
    {/* Deferred, htmx may start before its extension. In the body, Back would run it again. */}
    <script src="/static/htmx.min.js"></script>
    <script src="/static/hx-sse.min.js"></script>
    {["copy", "manual", "reveal"].map((name) => (
      <script src={`/static/${name}.js`} type="module"></script>
    ))}
  </head>
);

const sectionOf = (path: string) => path.split("/")[1];

export const Shell = ({ title, path, home, sections, footer, children }: {
  title: string | undefined;
  path: string;
  home: string;
  sections: readonly Link[];
  footer: readonly Link[];
  children: Child;
}) => (
  <html lang="en">
    <Head title={title ? `${title} · typelang` : "typelang: effect programs for the web"} />
    <body>
      <header class="masthead">
        <a class="skip" href="#main">Skip to the content</a>
        <div class="wrap">
          <a class="brand" href={home}>
            <Glyph unit={2} bars={[["State", 0, 7], ["Own", 3, 12], ["Console", 3, 8]]} />
            typelang
          </a>
          <nav aria-label="Site">
            {sections.map(({ href, title }) => (
              <a
                href={href}
                aria-current={sectionOf(href) === sectionOf(path) ? "true" : undefined}
              >
                {title}
              </a>
            ))}
          </nav>
        </div>
      </header>
      <main id="main" tabindex={-1}>
        {children}
      </main>
      <footer class="colophon">
        <div class="wrap">
          <p>
            This site is a typelang app, and the code on each page is read from its source files.
            typelang is under the MIT licence.
          </p>
          <nav aria-label="Footer">
            {footer.map(({ href, title }) => <a href={href}>{title}</a>)}
          </nav>
        </div>
      </footer>
    </body>
  </html>
);
