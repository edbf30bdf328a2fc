/** What open pages are told: which version of the app is running, and what is wrong with it. */
import type { Html } from "../../server/html/html.ts";
import type { News } from "./news.ts";
import { compilerView } from "./views.ts";

const MOST_NOTICES = 10;

export class Board {
  /** A page that was made under another version reloads. */
  version: string = crypto.randomUUID();
  /** They stay until they are dismissed, so that one outlives the redirect which follows a form. */
  readonly #notices = new Map<string, string>();
  readonly #sockets = new Set<WebSocket>();

  hear(news: News): void {
    if (news.kind === "reload") this.version = crypto.randomUUID();
    else if (news.errors === "") this.#notices.delete(news.kind);
    else return this.post(news.kind, compilerView(news.errors, news.stale));
    this.#announce();
  }

  /** A notice takes the place of an earlier one with the same key. */
  post(key: string, notice: Html): void {
    this.#notices.delete(key);
    this.#notices.set(key, `${notice}`);
    if (this.#notices.size > MOST_NOTICES) this.#notices.delete([...this.#notices.keys()][0]);
    this.#announce();
  }

  join(socket: WebSocket): void {
    socket.onopen = () => {
      this.#sockets.add(socket);
      this.#announce([socket]);
    };
    socket.onclose = () => this.#sockets.delete(socket);
    // All that a page ever says is that its notices were dismissed.
    socket.onmessage = () => {
      this.#notices.clear();
      this.#announce();
    };
  }

  close(): void {
    for (const socket of this.#sockets) socket.close();
  }

  #announce(to: Iterable<WebSocket> = this.#sockets): void {
    const notices = [...this.#notices.values()].reverse().join("");
    const message = JSON.stringify({ version: this.version, notices });
    for (const socket of to) if (socket.readyState === WebSocket.OPEN) socket.send(message);
  }
}
