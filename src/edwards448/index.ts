/**
 * The group edwards448 of RFC 8032, for building protocols. It stands on `BigInt`, and is not constant-time.
 * @module
 */

export { HpkeError } from '../base/errors.js';
export { Point } from './point.js';
export { Scalar } from './scalar.js';
