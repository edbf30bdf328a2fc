/** Text between backticks is code. */
export const withCode = (text: string) =>
  text.split("`").map((part, index) => index % 2 === 0 ? part : <code>{part}</code>);

const Cell = (text: string) => <td>{withCode(text)}</td>;

export const Table = ({ head, rows }: {
  head: readonly string[];
  rows: readonly (readonly string[])[];
}) => (
  <table>
    <thead>
      <tr>{head.map((title) => <th>{title}</th>)}</tr>
    </thead>
    <tbody>{rows.map((row) => <tr>{row.map(Cell)}</tr>)}</tbody>
  </table>
);
