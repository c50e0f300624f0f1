import type { ComponentChildren } from 'preact';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** 'actions' has a heading for screen readers only. 'wide' takes a whole line on a phone. */
  readonly kind?: 'number' | 'actions' | 'wide';
}

interface TableProps<Row> {
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  /** Keeps each row's elements, and so the keyboard's focus, while the rows are refreshed. */
  readonly keyOf: (row: Row) => string | number;
}

/** On a phone each row becomes a block, in which a cell is labelled by its `data-title`. */
export function Table<Row>({ label, columns, rows, keyOf }: TableProps<Row>) {
  if (rows.length === 0) return null;
  return (
    <table aria-label={label}>
      <thead>
        <tr>
          {columns.map(({ title, kind }) => (
            <th key={title} scope="col" class={kind && `cell-${kind}`}>
              {kind === 'actions' ? <span class="visually-hidden">{title}</span> : title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {columns.map(({ title, kind, cell }) => (
              <td key={title} data-title={title} class={kind && `cell-${kind}`}>
                {cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
