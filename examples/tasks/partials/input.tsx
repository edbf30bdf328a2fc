import type { JSX } from "@typelang/core/jsx-runtime";
import type { Html } from "@typelang/core/server";

/** An input with its error, tied together for screen readers. */
export const Input = (
  { error, ...input }: JSX.IntrinsicElements["input"] & { id: string; error?: string },
): Html => (
  <div class="input">
    <input
      {...input}
      aria-invalid={error ? "true" : undefined}
      aria-describedby={error && `${input.id}-error`}
    />
    {error && <p id={`${input.id}-error`} class="error" role="alert">{error}</p>}
  </div>
);
