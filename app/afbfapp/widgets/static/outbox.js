async function initialize({ model }) {
  const manager = model.widget_manager;
  const { comm } = (await manager?.get_model("afbf-outbox")) ?? {};
  if (!comm) return;

  async function deliver(letters, buffers = []) {
    for (const [id, data, count] of letters) {
      const message = { content: { data }, buffers: buffers.splice(0, count) };
      if (manager.has_model(id)) await (await manager.get_model(id))._handle_comm_msg(message);
    }
  }

  // The connection waits for its own listener, so no later message overtakes these letters.
  comm.on_msg(({ content, buffers }) => deliver(content.data.content ?? [], buffers));
  model.on("msg:custom", deliver); // for what came while this script was loading
  model.send({});
}

export default { initialize };
