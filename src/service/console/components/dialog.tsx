// A modal form. The browser's own <dialog> keeps the focus inside it, and closes it on Escape.

import type { ComponentChildren } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { IconButton } from './basics.js';

interface DialogProps {
  readonly title: string;
  readonly onClose: () => void;
  /** Without it there is nothing to confirm, and the dialog can only be closed. */
  readonly submit?:
    | {
        readonly label: string;
        readonly run: () => void;
        readonly isDestructive?: boolean | undefined;
        readonly isReady?: boolean;
        readonly isBusy?: boolean | undefined;
      }
    | undefined;
  readonly children: ComponentChildren;
}

export function Dialog({ title, onClose, submit, children }: DialogProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    const element = dialog.current;
    element?.showModal();
    element?.addEventListener('close', onClose);
    return () => {
      element?.removeEventListener('close', onClose);
      element?.close();
      opener?.focus();
    };
  }, []);
  // An action cannot be called back, so the dialog stays to show how it ends.
  const close = submit?.isBusy ? () => {} : onClose;
  const canSubmit = submit && submit.isReady !== false && !submit.isBusy;

  return (
    <dialog ref={dialog} aria-labelledby={titleId} onCancel={(event) => submit?.isBusy && event.preventDefault()}>
      <form
        noValidate
        onSubmit={(event) => {
          event.preventDefault();
          if (canSubmit) submit.run();
        }}
      >
        <div class="dialog-title">
          <h2 id={titleId}>{title}</h2>
          <IconButton icon="cross" label="Dismiss" onClick={close} />
        </div>
        <div class="dialog-body">{children}</div>
        <div class="dialog-buttons">
          <button type="button" class="button" aria-disabled={submit?.isBusy} onClick={close}>
            {submit ? 'Cancel' : 'Close'}
          </button>
          {submit && (
            <button
              type="submit"
              class={`button primary ${submit.isDestructive ? 'danger' : ''}`}
              aria-disabled={!canSubmit}
            >
              {submit.isBusy && <span class="spinner" />}
              {submit.label}
            </button>
          )}
        </div>
      </form>
    </dialog>
  );
}
