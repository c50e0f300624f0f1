// The console's entry: it signs in, and follows the address bar.

import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { session } from './api.js';
import { SignIn } from './pages/sign-in.js';
import { Shell } from './shell.js';
import { followTheme } from './theme.js';

/** A link may carry the token in its fragment, which browsers never send. It leaves the address bar at once. */
function readLocation(): string {
  const token = /^#token=([!-~]+)$/.exec(location.hash)?.[1];
  if (token !== undefined) {
    history.replaceState(null, '', '#/');
    session.token = token;
  }
  return location.hash.replace(/^#\/?/, '');
}

function Console() {
  const [route, setRoute] = useState(readLocation);
  const [token, setToken] = useState(session.token);
  useEffect(() => {
    addEventListener('hashchange', () => setRoute(readLocation()));
    session.events.addEventListener('change', () => setToken(session.token));
    setToken(session.token);
  }, []);
  return token === null ? <SignIn /> : <Shell key={token} route={route} />;
}

followTheme();
render(<Console />, document.getElementById('console') as HTMLElement);
