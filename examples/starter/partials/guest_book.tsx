import type { Html, InvalidInput } from "@typelang/core/server";

const Field = ({ name, label, sent }: { name: string; label: string; sent?: InvalidInput }) => (
  <div class="field">
    <label for={name}>{label}</label>
    <input
      id={name}
      name={name}
      value={sent?.value(name)}
      aria-invalid={sent?.error(name) ? "true" : "false"}
      aria-describedby={`${name}-error`}
    />
    <p id={`${name}-error`} class="error" role="alert">{sent?.error(name)}</p>
  </div>
);

/** `sent` is what the visitor typed, when the form is shown again with its errors. */
export const GuestBook = ({ guests, once, sent }: {
  guests: readonly { name: string; message: string }[];
  once: Html;
  sent?: InvalidInput;
}) => (
  <section id="book">
    <h1>Sign the guest book</h1>
    <form class="card" method="post" action="/" hx-post="/" hx-target="#book" hx-swap="outerHTML">
      {once}
      <Field name="name" label="Name" sent={sent} />
      <Field name="message" label="Message" sent={sent} />
      <button id="sign" type="submit">Sign</button>
    </form>
    {guests.length === 0 && <p class="quiet">Nobody has signed yet.</p>}
    <ul class="guests">
      {guests.map(({ name, message }) => (
        <li>
          <strong>{name}</strong>
          <p>{message}</p>
        </li>
      ))}
    </ul>
  </section>
);
