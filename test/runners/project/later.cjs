// Jest transforms it during a mock, and maps the stack of its error back to this text.
exports.fail = () => {
  throw new Error("on line 3");
};
