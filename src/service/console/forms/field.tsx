// One labelled input, with its help or its error beside it.

import { useId } from 'preact/hooks';
import type { ApiError } from '../api.js';
import { sentence } from '../format.js';

export interface FieldSpec {
  /** The key in the TOML file. */
  readonly key: string;
  readonly label: string;
  /** How its text becomes a value. A 'list' has one item on each line. By default it stays text. */
  readonly type?: 'number' | 'boolean' | 'list';
  readonly placeholder?: string;
  readonly help?: string;
  /** Makes it a menu. The placeholder, if there is one, names the choice of leaving the key out. */
  readonly choices?: readonly string[];
  /** Offered while typing; any other text is allowed too. */
  readonly suggestions?: readonly string[];
  readonly isWide?: boolean;
}

interface FieldProps {
  readonly spec: FieldSpec;
  readonly text: string;
  readonly error?: ApiError | undefined;
  readonly onInput: (text: string) => void;
}

export function Field({ spec, text, error, onInput }: FieldProps) {
  const id = useId();
  const { label, type, placeholder, help, choices, suggestions } = spec;
  const note = error ? [error.message, error.hint].flatMap((part) => (part ? sentence(part) : [])).join(' ') : help;
  const common = {
    id,
    value: text,
    'aria-invalid': error !== undefined,
    'aria-describedby': note ? `${id}-note` : undefined,
    onInput: (event: Event) => onInput((event.currentTarget as HTMLInputElement).value),
  };
  const typing = { placeholder, spellcheck: false, autocomplete: 'off', autocapitalize: 'off' } as const;

  return (
    <div class={`field ${spec.isWide ? 'wide' : ''}`}>
      <label for={id}>{label}</label>
      {choices ? (
        <select {...common}>
          {placeholder !== undefined && <option value="">{placeholder}</option>}
          {[...new Set([...choices, text])].filter(Boolean).map((choice) => (
            <option key={choice}>{choice}</option>
          ))}
        </select>
      ) : type === 'list' ? (
        <textarea {...common} {...typing} rows={2} />
      ) : (
        <input
          {...common}
          {...typing}
          type="text"
          inputMode={type === 'number' ? 'numeric' : undefined}
          list={suggestions && `${id}-suggestions`}
        />
      )}
      {suggestions && (
        <datalist id={`${id}-suggestions`}>
          {suggestions.map((value) => (
            <option key={value} value={value} />
          ))}
        </datalist>
      )}
      <p id={`${id}-note`} class={error ? 'field-error' : 'field-help'} aria-live="polite">
        {note}
      </p>
    </div>
  );
}
