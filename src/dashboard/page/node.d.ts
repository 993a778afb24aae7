// Empty on purpose. The server's types lead to packages that reference Node's types, and the
// `typeRoots` of tsconfig.json resolves that reference here. So `process` or `Buffer` in the page
// is a compile error.
