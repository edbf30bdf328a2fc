/**
 * Gives one reason for cancelling, always the same. It is made on first use: an error that is made
 * while a large module loads costs milliseconds of start-up.
 */
export function abortReason(message: string): () => DOMException {
  let reason: DOMException | undefined;
  return () => reason ??= new DOMException(message, "AbortError");
}
