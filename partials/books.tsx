/** A call that a service received, and whether the process died before it had the answer. */
export type Call = { readonly name: string; readonly crashed: boolean };

/** What the services have on record after one checkout. */
export type Books = {
  readonly charges: number;
  readonly refunds: number;
  readonly seats: number;
  readonly tickets: number;
  readonly calls: readonly Call[];
};

const COUNTS = [
  ["Charges", "charges"],
  ["Refunds", "refunds"],
  ["Seats taken", "seats"],
  ["Tickets", "tickets"],
] as const;

/** The books balance if each ticket has its payment and its seat, and nothing else is kept. */
const faultOf = ({ charges, refunds, seats, tickets }: Books) =>
  charges - refunds > tickets ? "Paid, no ticket" : seats > tickets ? "Seat blocked" : undefined;

const Outcome = (books: Books) => (
  <td>
    <span class={faultOf(books) ? "badge failed" : "badge"}>
      {faultOf(books) ?? (books.tickets > 0 ? "Sold" : "Undone")}
    </span>
  </td>
);

const Calls = ({ calls }: Books) => (
  <td>
    {calls.map(({ name, crashed }, index) => (
      <>
        {index > 0 && ", "}
        {name}
        {crashed && (
          <>
            , <b>crash</b>
          </>
        )}
      </>
    ))}
  </td>
);

export const BooksTable = ({ plain, workflow }: { plain: Books; workflow: Books }) => (
  <div class="pane">
    <table class="books">
      <thead>
        <tr>
          <th scope="col">The books</th>
          <th scope="col">Plain code</th>
          <th scope="col">Workflow</th>
        </tr>
      </thead>
      <tbody>
        <tr>
          <th scope="row">Calls</th>
          {[plain, workflow].map(Calls)}
        </tr>
        {COUNTS.map(([title, count]) => (
          <tr>
            <th scope="row">{title}</th>
            {[plain, workflow].map((books) => <td>{books[count]}</td>)}
          </tr>
        ))}
        <tr>
          <th scope="row">Outcome</th>
          {[plain, workflow].map(Outcome)}
        </tr>
      </tbody>
    </table>
  </div>
);
