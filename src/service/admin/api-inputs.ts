// What may be sent to the API. It is checked by the same means as the configuration, so the errors read alike.

import { isPlainObject } from '../../base/arguments.js';
import { encodeName } from '../../dns/names.js';
import { typeCode } from '../../dns/records.js';
import {
  checkedText,
  integer,
  oneOf,
  optional,
  type Setting,
  SettingError,
  setting,
  table,
  textSetting,
  withDefault,
} from '../config/values.js';
import { LOG_LEVELS } from '../telemetry/log.js';
import type { Change, SettingValue } from './api-types.js';
import { EDITABLE_KEYS } from './editing/entries.js';

const text = textSetting('text', String);
export const noParameters = table({});

const isSettingValue = (value: unknown): value is SettingValue =>
  Array.isArray(value) ? value.every((item) => typeof item === 'string') : typeof value !== 'object';

const settingValue = setting('text, a number, true or false, a list of text, or null', (value) =>
  value === null || isSettingValue(value) ? value : undefined,
);

const changeFields = table({
  kind: oneOf(['profile', 'datacenter', 'pool', 'member'] as const),
  action: oneOf(['add', 'edit', 'remove', 'enable', 'disable'] as const),
  name: optional(text),
  pool: optional(text),
  values: withDefault(
    setting('an object', (input) => (isPlainObject(input) ? input : undefined)),
    {},
  ),
  version: optional(text),
});

export const change: Setting<Change> = (input, place) => {
  const fields = changeFields(input, place);
  const { kind, action } = fields;
  if (kind === 'profile' && action !== 'add' && action !== 'edit') {
    throw new SettingError('action', 'a profile can only be added or edited');
  }
  if (action !== 'add') text(fields.name, { ...place, key: 'name' });
  if (kind === 'member') text(fields.pool, { ...place, key: 'pool' });
  // A new pool takes its first member's address. A name is fixed, since keys and the database's state belong to it.
  const toAdd = kind === 'pool' ? [...EDITABLE_KEYS.pool, 'address'] : EDITABLE_KEYS[kind];
  const keys = action === 'add' ? toAdd : action === 'edit' ? EDITABLE_KEYS[kind].filter((key) => key !== 'name') : [];
  const values = table(Object.fromEntries(keys.map((key) => [key, optional(settingValue)])));
  return { ...fields, values: values(fields.values, { ...place, key: 'values' }) as Change['values'] };
};

const dnsTrial = table({
  name: checkedText('a domain name such as "example.com"', encodeName),
  type: withDefault(checkedText('a record type such as "AAAA"', typeCode), 'A'),
});

const ohttpTrial = table({
  url: textSetting('a URL such as "https://api.example/"', (url) =>
    /^https?:\/\//i.test(url) && URL.canParse(url) ? new URL(url) : undefined,
  ),
});

export const trial = (...[input, place]: Parameters<Setting<unknown>>) =>
  isPlainObject(input) && 'url' in input ? ohttpTrial(input, place) : dnsTrial(input, place);

const date = textSetting('a date in ISO 8601', (since) => Date.parse(since) || undefined);

export const trafficQuery = table({ since: optional(date) });

export const eventsQuery = table({ level: withDefault(oneOf(LOG_LEVELS), 'info') });

export const rotation = table({ profile: text });

export const revocation = table({ profile: text, generation: integer(1, Number.MAX_SAFE_INTEGER) });
