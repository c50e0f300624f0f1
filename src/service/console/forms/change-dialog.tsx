// The one way in which the page changes settings: a form, a live preview that the service has checked, and a save.

import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Applied, Change, Preview, Settings, SettingValue } from '../../admin/api-types.js';
import { type ApiError, refreshAll, request, useAction } from '../api.js';
import { Button, Callout, ErrorCallout } from '../components/basics.js';
import { Dialog } from '../components/dialog.js';
import { toast } from '../components/toasts.js';
import { Field, type FieldSpec } from './field.js';
import { PreviewPanel } from './preview.js';

export interface ChangeForm {
  readonly title: string;
  readonly change: Change;
  /** What will follow from the change. */
  readonly explanation?: string | undefined;
  readonly fields?: ((settings: Settings) => readonly FieldSpec[]) | undefined;
  readonly submitLabel: string;
  readonly doneMessage: string;
}

type Texts = Readonly<Record<string, string>>;

const TYPING_PAUSE = 250;
const CONFLICT = 409;

const textOf = (value: SettingValue | undefined = ''): string =>
  Array.isArray(value) ? value.join('\n') : String(value);

/** Text that is not of the field's type goes as it is, so that the service's own check explains what is wrong. */
function valueFrom({ type }: FieldSpec, untrimmed: string): SettingValue | null {
  const text = untrimmed.trim();
  if (text === '') return null;
  if (type === 'list') return text.split(/\s*\n\s*/);
  if (type === 'boolean') return text === 'true';
  return type === 'number' && /^\d{1,15}$/.test(text) ? Number(text) : text;
}

/** Keeps the last answer on show while a newer one is on its way. A new `attempt` asks again for the same change. */
function usePreview(change: Change | undefined, delay: number, attempt: number) {
  const key = JSON.stringify([change, attempt]);
  const [state, setState] = useState<{ key?: string; preview?: Preview; error?: ApiError }>({});
  useEffect(() => {
    if (!change) return;
    let isWanted = true;
    const timer = setTimeout(async () => {
      const outcome = await request<Preview>('changes/preview', change).then(
        (preview) => ({ preview }),
        (error: ApiError) => ({ error }),
      );
      if (isWanted) setState({ key, ...outcome });
    }, delay);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [key]);
  return change ? { ...state, isCurrent: state.key === key } : { isCurrent: true };
}

function Saved({ form, applied, onClose }: { form: ChangeForm; applied: Applied; onClose: () => void }) {
  return (
    <Dialog title={form.title} onClose={onClose}>
      <Callout tone="good" title={form.doneMessage} isAlert />
      {applied.restartNeeded.length > 0 && (
        <Callout tone="warn">Restart the service to apply: {applied.restartNeeded.join(', ')}.</Callout>
      )}
      <PreviewPanel preview={applied} />
    </Dialog>
  );
}

export function ChangeDialog({ form, onClose }: { form: ChangeForm; onClose: () => void }) {
  const loading = useAction<Settings>();
  const saving = useAction<Applied>();
  const [typed, setTyped] = useState<Texts>({});
  const [attempt, setAttempt] = useState(0);
  const grid = useRef<HTMLDivElement>(null);
  const settings = loading.result;
  useEffect(() => {
    saving.reset();
    if (form.fields) void loading.run(() => request('settings'));
  }, [attempt]);
  // A plain effect runs a frame later, and would take the focus from a field in which someone has begun to type.
  useLayoutEffect(() => grid.current?.querySelector<HTMLElement>('input, select')?.focus(), [settings]);

  const { kind, action, name, pool } = form.change;
  const fields = (settings && form.fields?.(settings)) ?? [];
  const saved = settings?.entries.find((entry) => entry.kind === kind && entry.name === name && entry.pool === pool);
  const textIn = ({ key }: FieldSpec): string => typed[key] ?? textOf(saved?.values[key]);
  const edited = fields.filter((field) => textIn(field) !== textOf(saved?.values[field.key]));
  const values = Object.fromEntries(edited.map((field) => [field.key, valueFrom(field, textIn(field))]));
  const isUntouched = form.fields !== undefined && edited.length === 0;
  const change = isUntouched ? undefined : { ...form.change, values, version: settings?.version };
  const { preview, error: refusal, isCurrent } = usePreview(change, form.fields ? TYPING_PAUSE : 0, attempt);

  async function save(): Promise<Applied> {
    const applied = await request<Applied>('changes', { ...change, version: preview?.version });
    refreshAll();
    // Otherwise the dialog stays, since the operator has more to do.
    if (!applied.copyToOtherNodes && applied.restartNeeded.length === 0) {
      toast(form.doneMessage);
      onClose();
    }
    return applied;
  }

  if (saving.result) return <Saved form={form} applied={saving.result} onClose={onClose} />;
  const error = loading.error ?? saving.error ?? refusal;
  const faultyField = fields.find(({ key }) => key === error?.field);
  const hasLines = preview !== undefined && preview.hunks.length > 0;
  const submit = {
    label: form.submitLabel,
    run: () => void saving.run(save),
    isDestructive: action === 'remove' || action === 'disable',
    isReady: isCurrent && (hasLines || preview?.inDatabase === true),
    isBusy: saving.busy,
  };

  return (
    <Dialog title={form.title} onClose={onClose} submit={hasLines && !preview.writable ? undefined : submit}>
      {form.explanation && <p>{form.explanation}</p>}
      {fields.length > 0 && (
        <div class="fields" ref={grid}>
          {fields.map((field) => (
            <Field
              key={field.key}
              spec={field}
              text={textIn(field)}
              error={field === faultyField ? error : undefined}
              onInput={(text) => {
                saving.reset();
                setTyped((old) => ({ ...old, [field.key]: text }));
              }}
            />
          ))}
        </div>
      )}
      {!faultyField && <ErrorCallout error={error} />}
      {error?.status === CONFLICT && (
        <Button icon="rotate" onClick={() => setAttempt(attempt + 1)}>
          Read the file again
        </Button>
      )}
      {preview && <PreviewPanel preview={preview} />}
      {!hasLines && !preview?.inDatabase && (!error || faultyField) && (
        <p class="diff-placeholder">
          {loading.busy || !isCurrent
            ? 'Checking…'
            : preview
              ? 'The file already says this.'
              : 'The lines that will change appear here.'}
        </p>
      )}
    </Dialog>
  );
}
