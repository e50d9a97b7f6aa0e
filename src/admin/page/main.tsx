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
