/** Text between backticks is code. */
const Cell = (text: string) => (
  <td>{text.split("`").map((part, index) => index % 2 === 0 ? part : <code>{part}</code>)}</td>
);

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
