import { refusingOthers } from './host.js';

export default refusingOthers('node:buffer', { Buffer, atob, btoa });
