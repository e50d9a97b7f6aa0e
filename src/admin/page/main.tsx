/**
 * The status page, in Preact. It shows the server's state, and works out no verdict. state/ follows the status and sends
 * changes, shell/ is the frame, components/ has what cards share, and the other folders hold the cards.
 */
import { render } from 'preact';
import { App } from './shell/app.js';
import { holdStill } from './shell/hold-still.js';
import { ignoreLateTaps } from './shell/late-taps.js';
import { ignoreRepeatedPresses } from './shell/repeated-presses.js';
import { followInput } from './state/input.js';
import { followHistory } from './state/navigation.js';
import { followStatus } from './state/status.js';
import { fetchAgainOnReturn } from './state/use-fetch.js';

followInput();
followHistory();
followStatus();
fetchAgainOnReturn();
holdStill();
ignoreLateTaps();
ignoreRepeatedPresses();
render(<App />, document.getElementById('app') ?? document.body);
