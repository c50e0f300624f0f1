const LOCAL = 'dns-roles/stub-local-names';
const ANSWERS = 'dns-roles/discovery-answers';

export default [
  ['private names stay local', 'dns-roles/stub/resolver', 'answerLocally(query, suffixes)', 'undefined', LOCAL],
  ['forwarded names stay local', 'dns-roles/stub/resolver', 'forwarder?.resolve ?? route.ask', 'route.ask', LOCAL],
  ["only a local zone's own DS goes out", 'dns-roles/stub/local-names', 'EMPTY_ZONES.has(suffixes[0])', 'true', LOCAL],
  ['the root is not forwarded', 'dns-roles/stub/forwarders', '/^[\\w/.-]+$/.test(suffix)', 'true', LOCAL],
  ['padding stops at a buffer size', 'dns/response-padding', 'unpadded.length <= size', 'false', 'odoh/target'],
  [
    'a tie keeps a member in',
    'dns-roles/discovery/verdicts',
    '2 * against >',
    '2 * against >=',
    'dns-roles/discovery-verdicts',
  ],
  [
    'a disabled name lists no member',
    'dns-roles/discovery/directory',
    /\benabled &&\s+member\.enabled/,
    'member.enabled',
    ANSWERS,
  ],
  ['a static record hides no member', 'dns-roles/discovery/static-records', 'if (conflict)', 'if (false)', ANSWERS],
];
