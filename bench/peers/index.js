// These imports resolve in this folder's own node_modules. Call installPeers() before importing this file.

import * as chaCha from '@hpke/chacha20poly1305';
import * as core from '@hpke/core';
import * as x448 from '@hpke/dhkem-x448';
import * as x25519 from '@hpke/dhkem-x25519';
import * as xWing from '@hpke/hybridkem-x-wing';
import * as mlKem from '@hpke/ml-kem';
import * as panvaNoble from '@panva/hpke-noble';
import * as panva from 'hpke';
import { adaptPeers } from '../../test/support/npm-peers-adapter.js';

export const peers = adaptPeers({ panva, panvaNoble, core, chaCha, x25519, x448, xWing, mlKem });
