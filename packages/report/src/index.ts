export { resultsToCsv } from './csv.js';
export { renderDashboard } from './dashboard-page.js';
export { renderReport } from './report-page.js';
export { renderTable, type TableOptions } from './terminal.js';
export { checkOutputPath, writeResults } from './write.js';
