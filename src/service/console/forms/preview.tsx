// What a change will do, or has done: the lines of the file, and what the operator must do besides.

import type { Hunk, Preview } from '../../admin/api-types.js';
import { Callout, CopyButton } from '../components/basics.js';
import { sentence } from '../format.js';

const HunkLines = ({ hunk: { line, removed, added } }: { hunk: Hunk }) => (
  <div class="hunk">
    <div class="hunk-place">{removed.length > 0 ? `Line ${line}` : `After line ${line - 1}`}</div>
    {removed.map((text, index) => (
      <del key={index}>{text}</del>
    ))}
    {added.map((text, index) => (
      <ins key={index}>{text}</ins>
    ))}
  </div>
);

export function PreviewPanel({ preview }: { preview: Preview }) {
  const { file, hunks, writable, inDatabase, copyToOtherNodes, warnings } = preview;
  const added = hunks.flatMap((hunk) => hunk.added);
  return (
    <>
      {hunks.length > 0 && !writable && (
        <Callout tone="warn" title="The service cannot write its configuration file.">
          Paste these lines into the file yourself, and then reload the service with SIGHUP.
        </Callout>
      )}
      {hunks.length > 0 && (
        <figure class="diff" aria-label="Lines that change">
          <figcaption>
            <span>{file}</span>
            {added.length > 0 && <CopyButton text={`${added.join('\n')}\n`} label="Copy the new lines" />}
          </figcaption>
          {hunks.map((hunk) => (
            <HunkLines key={hunk.line} hunk={hunk} />
          ))}
        </figure>
      )}
      {inDatabase && <Callout tone="idle">This is kept in the shared database, and holds on all nodes.</Callout>}
      {copyToOtherNodes && (
        <Callout tone="warn" title="Copy this change to the other nodes’ files.">
          The console writes only this node’s file, and the nodes must agree.
        </Callout>
      )}
      {warnings.map((warning) => (
        <Callout key={warning} tone="warn">
          {sentence(warning)}
        </Callout>
      ))}
    </>
  );
}
