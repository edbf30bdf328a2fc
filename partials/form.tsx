import type { Child } from "@typelang/core/server";

/** What the visitor last sent for a field, if anything. */
export type Sent = (name: string) => string | undefined;

/** One input, in the words of JSON Schema. */
export type Field = {
  readonly title: string;
  readonly type: string;
  readonly default?: string | number;
  readonly enum?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly maxLength?: number;
  readonly examples?: readonly string[];
};

export const Choices = ({ name, title, options, value }: {
  name: string;
  title: string;
  options: readonly string[];
  value: string;
}) => (
  <fieldset class="field">
    <legend>{title}</legend>
    <div class="choices">
      {options.map((option) => (
        <label>
          <input type="radio" name={name} value={option} checked={option === value} />
          {option}
        </label>
      ))}
    </div>
  </fieldset>
);

export const Control = ({ name, field, sent }: { name: string; field: Field; sent: Sent }) => {
  const value = sent(name) ?? String(field.default ?? "");
  return field.enum
    ? <Choices name={name} title={field.title} options={field.enum} value={value} />
    : (
      <div class={field.type === "string" ? "field wide" : "field"}>
        <label for={`field-${name}`}>{field.title}</label>
        <input
          id={`field-${name}`}
          name={name}
          type={field.type === "string" ? "text" : "number"}
          value={value}
          min={field.minimum}
          max={field.maximum}
          maxlength={field.maxLength}
          placeholder={field.examples?.[0] ?? field.default?.toString()}
          autocomplete="off"
        />
      </div>
    );
};

/**
 * Posts with htmx into `#output`, or as a plain form where there is no JavaScript. Each press
 * is a run, after those before it. With `restarts` it takes the place of the one under way.
 */
export const RunForm = ({ action, restarts, buttons, children }: {
  action: string;
  restarts?: boolean;
  buttons?: Child;
  children: Child;
}) => (
  <form
    class="controls"
    method="post"
    action={action}
    hx-post={action}
    hx-target="#output"
    hx-sync={restarts ? "this:replace" : "this:queue all"}
  >
    <div class="fields">{children}</div>
    <div class="actions">
      <button type="submit" class="button run">Run</button>
      {buttons}
    </div>
  </form>
);
