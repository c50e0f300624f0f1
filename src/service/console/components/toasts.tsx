// A short confirmation that an action has been done.

import { useEffect, useState } from 'preact/hooks';
import { Icon } from './icon.js';

const SHOWN_FOR = 5000;

let show: ((message: string) => void) | undefined;

export const toast = (message: string): void => show?.(message);

export function Toasts() {
  const [shown, setShown] = useState<{ message: string }>();
  show = (message) => setShown({ message });
  useEffect(() => {
    const timer = setTimeout(() => setShown(undefined), SHOWN_FOR);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div class="toasts" role="status">
      {shown && (
        <div class="toast">
          <Icon name="check" />
          {shown.message}
        </div>
      )}
    </div>
  );
}
