import { tendermint } from './tendermint.js';

export type { TendermintOptions } from './options.js';
export { tendermint };
export const variants = [tendermint];
export default tendermint;
