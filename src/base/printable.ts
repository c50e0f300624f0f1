/** Controls, which a terminal would obey, and the invisible marks that reorder or break a line. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu;

const escapeUnits = (character: string): string =>
  character.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** Text from a file, an argument or the network, as one line that a terminal shows and does not obey. */
export const printable = (text: string): string => text.replace(UNPRINTABLE, escapeUnits);
