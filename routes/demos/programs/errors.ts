import { Console, type Eff, Exception, pipe, seq, State } from "@typelang/core";

export type Account = {
  readonly balance: number;
  readonly frozen: boolean;
};

type Frozen = { readonly tag: "Frozen" };
type Overdrawn = { readonly tag: "Overdrawn"; readonly by: number };

export const withdraw = (
  amount: number,
): Eff<number, State<Account> | Console | Exception<Frozen | Overdrawn>> =>
  seq()
    .let(() => State.get<Account>())
    .when(({ frozen }) => frozen, () => Exception.fail({ tag: "Frozen" }))
    .then((account) => ({ ...account, balance: account.balance - amount }))
    .when(
      ({ balance }) => balance < 0,
      ({ balance }) => Exception.fail({ tag: "Overdrawn", by: -balance }),
    )
    .tap((account) => State.put(account))
    .tap(() => Console.log(`paid out ${amount}`))
    .return(() => amount);

export const withdrawUpTo = (amount: number) =>
  pipe(
    withdraw(amount),
    Exception.catchTag({
      Overdrawn: ({ by }) =>
        seq()
          .do(() => Console.log(`${by} short, paying what there is`))
          .return(() => withdraw(amount - by)),
    }),
  );
