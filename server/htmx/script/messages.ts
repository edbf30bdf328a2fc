/**
 * What the script says to a visitor. In an entry's line, `{}` stands for what was typed.
 * @internal
 */
export interface Messages {
  /** A write is being repeated. */
  readonly trying: string;
  /** A write waits for the network. */
  readonly waiting: string;
  /** A write has ended, and may have been saved. */
  readonly unknown: string;
  /** A write was not saved, and its reply has no place on the page. */
  readonly refused: string;
  /** A read that the visitor asked for got no answer. */
  readonly unreachable: string;
  /** The browser has no network. */
  readonly offline: string;
  /** An event stream is down, or a read that the page made by itself is being repeated. */
  readonly stale: string;
  /** The page's user is no longer signed in. */
  readonly signedOut: string;
  /** The link after `signedOut`. */
  readonly signIn: string;
  /** An editor stays open, because the visitor typed on while it was being saved. */
  readonly typedSince: string;
  readonly entrySending: string;
  readonly entryRefused: string;
  readonly entryUnknown: string;
}

export const ENGLISH: Messages = {
  trying: "No answer from the server yet. Still trying, so please keep this page open.",
  waiting: "You are offline. Keep this page open, and it will be sent when you are back.",
  unknown: "That may or may not have been saved. Check before you repeat it.",
  refused: "That was not saved.",
  unreachable: "Cannot reach the server. Check your connection, and try again.",
  offline: "You are offline.",
  stale: "This page may be out of date. Trying to reconnect.",
  signedOut: "You are no longer signed in. What you typed is still here.",
  signIn: "Sign in in a new tab, then try again.",
  typedSince: "Saved, but not what you have typed since.",
  entrySending: "Sending “{}”…",
  entryRefused: "“{}” was not saved.",
  entryUnknown: "“{}” may or may not have been saved.",
};
