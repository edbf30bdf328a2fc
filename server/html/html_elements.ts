import type { GlobalAttributes, Numeric } from "./global_attributes.ts";
import type { Child, Html } from "./html.ts";

/** An element that has content. */
export type Parent = GlobalAttributes & { children?: Child };

/** An element that has none. */
export type Void = GlobalAttributes & { children?: never };

/** The content of `<script>` and `<style>`, which only `raw()` may supply. */
export type Code = Html | false | null | undefined | readonly Code[];

/** A URL. One that would run code is replaced, unless it comes from `raw()`. */
export type Url = string | Html;

/** How a form is sent. */
export type FormMethod = "get" | "post" | "dialog" | "GET" | "POST";

/** How a form's body is encoded. */
export type FormEncoding =
  | "application/x-www-form-urlencoded"
  | "multipart/form-data"
  | "text/plain";

/** https://w3c.github.io/webappsec-referrer-policy/#referrer-policies */
export type ReferrerPolicy =
  | "no-referrer"
  | "no-referrer-when-downgrade"
  | "origin"
  | "origin-when-cross-origin"
  | "same-origin"
  | "strict-origin"
  | "strict-origin-when-cross-origin"
  | "unsafe-url";

/** https://html.spec.whatwg.org/multipage/input.html#attr-input-type */
export type InputType =
  | "button"
  | "checkbox"
  | "color"
  | "date"
  | "datetime-local"
  | "email"
  | "file"
  | "hidden"
  | "image"
  | "month"
  | "number"
  | "password"
  | "radio"
  | "range"
  | "reset"
  | "search"
  | "submit"
  | "tel"
  | "text"
  | "time"
  | "url"
  | "week";

/** What `<a>` and `<area>` share. */
export type Link = {
  href?: Url;
  download?: string | boolean;
  hreflang?: string;
  ping?: string;
  rel?: string;
  target?: string;
  type?: string;
  referrerpolicy?: ReferrerPolicy;
};

/** For elements that load a resource. */
export type Fetched = {
  crossorigin?: boolean | "" | "anonymous" | "use-credentials";
  fetchpriority?: "high" | "low" | "auto";
  referrerpolicy?: ReferrerPolicy;
};

/** For elements with a size in pixels. */
export type Sized = { width?: number | string; height?: number | string };

/** What form controls share. */
export type Control = { disabled?: boolean; form?: string; name?: string };

/** For controls that submit a form or open a popover. */
export type Submitter = {
  formaction?: Url;
  formenctype?: FormEncoding;
  formmethod?: FormMethod;
  formnovalidate?: boolean;
  formtarget?: string;
  popovertarget?: string;
  popovertargetaction?: "show" | "hide" | "toggle";
};

/** What `<input>` and `<textarea>` share. */
export type TextEntry = {
  autocomplete?: string;
  dirname?: string;
  placeholder?: string;
  maxlength?: Numeric;
  minlength?: Numeric;
  readonly?: boolean;
  required?: boolean;
};

/** What `<audio>` and `<video>` share. */
export type Playable = {
  src?: Url;
  autoplay?: boolean;
  controls?: boolean;
  loop?: boolean;
  muted?: boolean;
  preload?: "none" | "metadata" | "auto";
};

/** What table cells share. */
export type Cell = { colspan?: Numeric; rowspan?: Numeric; headers?: string };

/** The tags that have no attributes of their own. */
export type PlainTag =
  | "abbr"
  | "address"
  | "article"
  | "aside"
  | "b"
  | "bdi"
  | "bdo"
  | "body"
  | "caption"
  | "cite"
  | "code"
  | "datalist"
  | "dd"
  | "dfn"
  | "div"
  | "dl"
  | "dt"
  | "em"
  | "figcaption"
  | "figure"
  | "footer"
  | "h1"
  | "h2"
  | "h3"
  | "h4"
  | "h5"
  | "h6"
  | "head"
  | "header"
  | "hgroup"
  | "i"
  | "kbd"
  | "legend"
  | "main"
  | "mark"
  | "menu"
  | "nav"
  | "noscript"
  | "p"
  | "picture"
  | "pre"
  | "rp"
  | "rt"
  | "ruby"
  | "s"
  | "samp"
  | "search"
  | "section"
  | "small"
  | "span"
  | "strong"
  | "sub"
  | "summary"
  | "sup"
  | "table"
  | "tbody"
  | "tfoot"
  | "thead"
  | "title"
  | "tr"
  | "u"
  | "ul"
  | "var";

/** https://html.spec.whatwg.org/multipage/indices.html#elements-3 */
export type HtmlElements = Record<PlainTag, Parent> & {
  a: Parent & Link;
  area: Void & Link & { alt?: string; coords?: string; shape?: string };
  audio: Parent & Playable & Fetched;
  base: Void & { href?: Url; target?: string };
  blockquote: Parent & { cite?: Url };
  br: Void;
  button: Parent & Control & Submitter & {
    type?: "button" | "submit" | "reset";
    value?: string | number;
    command?: string;
    commandfor?: string;
  };
  canvas: Parent & Sized;
  col: Void & { span?: Numeric };
  colgroup: Parent & { span?: Numeric };
  data: Parent & { value?: string | number };
  del: Parent & { cite?: Url; datetime?: string };
  details: Parent & { open?: boolean; name?: string };
  dialog: Parent & { open?: boolean; closedby?: "any" | "closerequest" | "none" };
  embed: Void & Sized & { src?: Url; type?: string };
  fieldset: Parent & Control;
  form: Parent & {
    action?: Url;
    method?: FormMethod;
    enctype?: FormEncoding;
    novalidate?: boolean;
    autocomplete?: "on" | "off";
    "accept-charset"?: string;
    name?: string;
    rel?: string;
    target?: string;
  };
  hr: Void;
  html: Parent & { xmlns?: string };
  iframe: Parent & Sized & {
    src?: Url;
    srcdoc?: string | Html;
    allow?: string;
    name?: string;
    sandbox?: string | boolean;
    allowfullscreen?: boolean;
    loading?: "eager" | "lazy";
    referrerpolicy?: ReferrerPolicy;
  };
  img: Void & Sized & Fetched & {
    src?: Url;
    alt?: string;
    sizes?: string;
    srcset?: string;
    usemap?: string;
    ismap?: boolean;
    loading?: "eager" | "lazy";
    decoding?: "sync" | "async" | "auto";
  };
  input: Void & Control & Submitter & TextEntry & Sized & {
    type?: InputType;
    value?: string | number;
    min?: string | number;
    max?: string | number;
    step?: string | number;
    checked?: boolean;
    multiple?: boolean;
    accept?: string;
    alt?: string;
    list?: string;
    pattern?: string;
    capture?: boolean | "user" | "environment";
    size?: Numeric;
    src?: Url;
  };
  ins: Parent & { cite?: Url; datetime?: string };
  label: Parent & { for?: string };
  li: Parent & { value?: Numeric };
  link: Void & Fetched & {
    href?: Url;
    as?: string;
    blocking?: string;
    color?: string;
    hreflang?: string;
    imagesizes?: string;
    imagesrcset?: string;
    integrity?: string;
    media?: string;
    rel?: string;
    sizes?: string;
    type?: string;
    disabled?: boolean;
  };
  map: Parent & { name?: string };
  meta: Void & {
    charset?: string;
    content?: string;
    "http-equiv"?: string;
    media?: string;
    name?: string;
    property?: string;
  };
  meter: Parent & {
    value?: Numeric;
    min?: Numeric;
    max?: Numeric;
    low?: Numeric;
    high?: Numeric;
    optimum?: Numeric;
  };
  object: Parent & Sized & {
    data?: Url;
    form?: string;
    name?: string;
    type?: string;
  };
  ol: Parent & { reversed?: boolean; start?: Numeric; type?: "1" | "a" | "A" | "i" | "I" };
  optgroup: Parent & { disabled?: boolean; label?: string };
  option: Parent & {
    disabled?: boolean;
    selected?: boolean;
    label?: string;
    value?: string | number;
  };
  output: Parent & { for?: string; form?: string; name?: string };
  progress: Parent & { value?: Numeric; max?: Numeric };
  q: Parent & { cite?: Url };
  select: Parent & Control & {
    autocomplete?: string;
    multiple?: boolean;
    required?: boolean;
    size?: Numeric;
  };
  slot: Parent & { name?: string };
  source: Void & Sized & {
    src?: Url;
    media?: string;
    sizes?: string;
    srcset?: string;
    type?: string;
  };
  td: Parent & Cell;
  template: Parent & {
    shadowrootmode?: "open" | "closed";
    shadowrootclonable?: boolean;
    shadowrootdelegatesfocus?: boolean;
  };
  textarea: Parent & Control & TextEntry & {
    cols?: Numeric;
    rows?: Numeric;
    wrap?: "soft" | "hard" | "off";
  };
  th: Parent & Cell & { abbr?: string; scope?: "row" | "col" | "rowgroup" | "colgroup" };
  time: Parent & { datetime?: string };
  track: Void & {
    src?: Url;
    default?: boolean;
    kind?: string;
    label?: string;
    srclang?: string;
  };
  video: Parent & Playable & Fetched & Sized & { poster?: Url; playsinline?: boolean };
  wbr: Void;
  script:
    & GlobalAttributes
    & Fetched
    & {
      src?: Url;
      async?: boolean;
      defer?: boolean;
      nomodule?: boolean;
      blocking?: string;
      integrity?: string;
    }
    & (
      | { type?: string; children?: Code }
      | { type: `application/${"" | `${string}+`}json`; children?: string }
    );
  style: GlobalAttributes & { blocking?: string; media?: string; children?: Code };
};
