import { refusingOthers } from './host.js';

export default refusingOthers('node:perf_hooks', { performance });
