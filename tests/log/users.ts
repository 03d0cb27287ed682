export class Users {
  login(user, password) {
    if (password !== "hunter2") throw new Error(`${password} is wrong for ${user}`);
    return { user, token: "t-123456" };
  }
  async rename(profile, name) {
    profile.name = name;
    await Promise.resolve();
  }
  find(id) {
    return id;
  }
  fail(error) {
    throw error;
  }
  /** Takes at least 6 ms. */
  crawl(error) {
    for (const start = performance.now(); performance.now() - start < 6;);
    if (error) throw error;
  }
}
