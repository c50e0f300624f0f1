// The demo's resolver: a few records under a name that is reserved for tests, with addresses reserved for documents.

import { type DnsQuery, FLAG, RCODE, readQuery, TYPE } from '../../dns/message.js';
import { lowerCaseName, nameToText } from '../../dns/names.js';
import { encodeRecord, typeCode } from '../../dns/records.js';
import { buildResponse } from '../../dns/responses.js';

export const DEMO_NAME = 'example.test';

const APEX = `${DEMO_NAME}.`;
const TTL = 300;
const SOA = { mname: APEX, rname: `admin.${APEX}`, serial: 1, refresh: 3600, retry: 600, expire: 86_400, minimum: 60 };

const RECORDS = (
  [
    [APEX, 'SOA', SOA],
    [APEX, 'A', '192.0.2.1'],
    [APEX, 'AAAA', '2001:db8::1'],
    [APEX, 'MX', { preference: 10, exchange: `mail.${APEX}` }],
    [APEX, 'TXT', 'No one server saw both who asked and what was asked.'],
    [`mail.${APEX}`, 'A', '192.0.2.25'],
    [`www.${APEX}`, 'CNAME', APEX],
    [`bücher.${APEX}`, 'A', '192.0.2.80'],
  ] as const
).map(([name, type, data]) => {
  const bytes = encodeRecord({ name, type, ttl: TTL, data });
  return { name: nameToText(bytes), type: typeCode(type), bytes };
});

const recordsAt = (name: string, type: number): Uint8Array[] =>
  RECORDS.filter((record) => record.name === name && (record.type === type || type === TYPE.ANY)).map(
    ({ bytes }) => bytes,
  );

/** For a query that the target has checked. */
export function answerFromDemoZone(bytes: Uint8Array): Uint8Array {
  const query = readQuery(bytes) as DnsQuery;
  const { type } = query.question;
  const name = nameToText(lowerCaseName(query.question.name));
  if (name !== APEX && !name.endsWith(`.${APEX}`)) return buildResponse(query, { rcode: RCODE.REFUSED });

  const alias = type === TYPE.CNAME ? [] : recordsAt(name, TYPE.CNAME);
  // The one alias leads to the apex.
  const found = recordsAt(alias.length > 0 ? APEX : name, type);
  return buildResponse(query, {
    rcode: recordsAt(name, TYPE.ANY).length > 0 ? RCODE.NOERROR : RCODE.NXDOMAIN,
    flags: FLAG.AA | FLAG.RA,
    answers: [...alias, ...found],
    authorities: found.length > 0 ? [] : recordsAt(APEX, TYPE.SOA),
  });
}
