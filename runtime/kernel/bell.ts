import type { Fiber } from "./fiber.ts";
import { control, type Untyped } from "./instruction.ts";

/** Lets one fiber wait for a condition. It carries no value, so a cancelled wait loses none. */
export class Bell {
  private waiting: Fiber | undefined;

  until(ready: () => unknown): Untyped {
    const check: Untyped = control((fiber) => {
      if (ready()) return fiber.inTurn(() => {});
      this.waiting = fiber;
      fiber.stack.push(() => check);
      return fiber.park(() => this.ring());
    });
    return check;
  }

  ring(): void {
    const { waiting } = this;
    this.waiting = undefined;
    waiting?.resume(undefined);
  }
}
