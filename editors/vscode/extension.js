// Starts `tercet lsp`, which does everything but the highlighting.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

/**
 * @param {import("vscode").ExtensionContext} context
 * @returns {Promise<void>}
 */
exports.activate = async (context) => {
  const command = workspace.getConfiguration("tercet").get("path", "tercet");
  const watcher = workspace.createFileSystemWatcher("**/*.tct");
  const client = new LanguageClient(
    "tercet",
    "Tercet",
    { command, args: ["lsp"] },
    { documentSelector: [{ language: "tercet" }], synchronize: { fileEvents: watcher } },
  );
  context.subscriptions.push(watcher, client);
  await client.start();
};
