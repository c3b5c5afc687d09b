import { host, refusingOthers } from './host.js';

export default refusingOthers('node:process', {
  get env() {
    return host().process.env;
  },
});
