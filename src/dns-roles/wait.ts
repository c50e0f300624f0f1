/** Gives the result of `work`, or `undefined` if that takes longer than `milliseconds`. The work then goes on. */
export function waitAtMost<Result>(milliseconds: number, work: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, Math.max(0, milliseconds), undefined);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
