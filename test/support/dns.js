import assert from 'node:assert/strict';
import { readMessage, readQuery } from '../../dist/dns/message.js';
import { buildQuery, encodeRecord } from '../../dist/dns/records.js';
import { buildResponse, formatErrorFor } from '../../dist/dns/responses.js';

/** Reads a message that must be well-formed. */
export function parsed(bytes) {
  const message = readMessage(bytes);
  assert.ok(message, 'a well-formed DNS message');
  return message;
}

export const queryFor = (name = 'example.test', type = 'A', options = {}) => readQuery(buildQuery(name, type, options));

/** An encoded record whose owner is a pointer to the question's name. */
export const record = (type, data, ttl = 300) => encodeRecord({ name: Uint8Array.of(0xc0, 12), type, ttl, data });

export const soa = (ttl, minimum) => record('SOA', { mname: 'ns.test', rname: 'admin.test', serial: 1, minimum }, ttl);

export const responseWith = (parts, query = queryFor()) => parsed(buildResponse(query, parts));

/** An error without the question, as some servers send it. */
export const bareErrorFor = (bytes) => formatErrorFor(bytes.subarray(0, 12));
