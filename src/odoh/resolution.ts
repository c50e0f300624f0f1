// A DNS response as `resolve` gives it.

import type { OwnedBytes } from '../base/bytes.js';
import { type DnsMessage, FLAG } from '../dns/message.js';
import { type DnsRecord, decodeRecords, type RecordData } from '../dns/presentation.js';
import { rcodeName, typeName } from '../dns/records.js';

/** The `data` of a record of this type. */
export type DataOf<Type> = Type extends string
  ? Uppercase<Type> extends keyof RecordData
    ? RecordData[Uppercase<Type>]
    : DnsRecord['data']
  : DnsRecord['data'];

/** The answer to a question. A name that does not exist, or a resolver that failed, is an answer too: see `rcode`. */
export interface Resolution<Data = DnsRecord['data']> {
  /** 'NOERROR', 'NXDOMAIN', 'SERVFAIL' and so on. */
  readonly rcode: string;
  /** The `data` of the answers that have the type asked for: the addresses, without the aliases that led to them. */
  readonly values: Data[];
  /** Whether the target says that it validated the answer with DNSSEC. */
  readonly authenticated: boolean;
  /** The whole answer section, with aliases and signatures. */
  readonly answers: DnsRecord[];
  /** The authority section: the zone's SOA, when there is no such name or type. */
  readonly authorities: DnsRecord[];
  /** The additional section, without the OPT record. */
  readonly additionals: DnsRecord[];
  /** The DNS response itself. */
  readonly message: OwnedBytes;
}

export function resolutionOf(response: DnsMessage, type: number): Resolution {
  const sections = decodeRecords(response);
  const wanted = typeName(type);
  return {
    rcode: rcodeName(response.rcode),
    values: sections.answers.filter((record) => record.type === wanted || wanted === 'ANY').map(({ data }) => data),
    authenticated: (response.flags & FLAG.AD) !== 0,
    ...sections,
    message: response.bytes as OwnedBytes,
  };
}
