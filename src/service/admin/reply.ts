// What the admin listener answers with.

import { HintedError } from '../../base/node/errors.js';

/** The body is plain text unless the headers say otherwise. */
export type Reply = [status: number, body: string | Uint8Array, headers?: Record<string, string>];

interface Details {
  readonly hint?: string | undefined;
  /** The form field that the error is about. */
  readonly field?: string | undefined;
  readonly headers?: Record<string, string>;
}

/** A refusal that the client is told in full, with its HTTP status. */
export class ApiError extends HintedError {
  readonly status: number;
  readonly details: Details;

  constructor(status: number, message: string, details: Details = {}) {
    super(message, details);
    this.status = status;
    this.details = details;
  }
}
