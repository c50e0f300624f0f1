import { useState } from 'preact/hooks';
import { ApiError, request, session, useAction } from '../api.js';
import { ErrorCallout } from '../components/basics.js';

async function signIn(token: string): Promise<void> {
  // Other characters cannot be sent in a header, and no token has them.
  if (!/^[!-~]+$/.test(token)) throw new ApiError(401, { error: 'that is not a token' });
  await request('status', undefined, token);
  session.token = token;
}

export function SignIn() {
  const [token, setToken] = useState('');
  const { run, busy, error } = useAction<void>();
  return (
    <main class="sign-in">
      <form
        class="card"
        onSubmit={(event) => {
          event.preventDefault();
          void run(() => signIn(token.trim()));
        }}
      >
        <img src="console.svg" alt="" width="40" height="40" />
        <h1>Sign in to hpkit</h1>
        <div class="field">
          <label for="token">Token</label>
          <input
            id="token"
            type="password"
            autocomplete="current-password"
            required
            aria-describedby="token-help"
            value={token}
            onInput={(event) => setToken(event.currentTarget.value)}
          />
          <p id="token-help" class="field-help">
            It is in the file that <code>admin.token_file</code> names.
          </p>
        </div>
        <ErrorCallout error={error} />
        <button type="submit" class="button primary" aria-disabled={busy}>
          {busy && <span class="spinner" />}
          Sign in
        </button>
      </form>
    </main>
  );
}
