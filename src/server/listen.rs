//! Accepts connections, and stops in good order.

use std::{io, sync::Arc, time::Duration};

use hyper::{server::conn::http1, service::service_fn};
use hyper_util::{
    rt::{TokioIo, TokioTimer},
    server::graceful::GracefulShutdown,
};
use tokio::{net::TcpListener, runtime, sync::oneshot, time::sleep};

use super::{connection::Connection, protocol::PATIENCE, routes::Routes};
use crate::Error;

/// Once the last query has ended, how long a client may take to fetch the rest of its answer.
const LAST_CALL: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(100);

/// Makes the server stop, once the running queries have finished.
pub type Stop = Box<dyn FnOnce() + Send>;

pub fn run(
    routes: Arc<Routes>,
    listener: std::net::TcpListener,
    when_ready: impl FnOnce(Stop) -> Result<(), Error>,
) -> Result<(), Error> {
    let failed = |error: io::Error| Error::io("the server", &error);
    listener.set_nonblocking(true).map_err(failed)?;
    let runtime = runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
    let (stop, stopped) = oneshot::channel();
    when_ready(Box::new(move || stop.send(()).unwrap_or(())))?;
    runtime.block_on(async {
        let connections = GracefulShutdown::new();
        let listener = TcpListener::from_std(listener).map_err(failed)?;
        tokio::select! {
            () = accept(listener, &routes, &connections) => {}
            _ = stopped => {}
        }
        let last_call = async {
            while routes.queries.slots.taken() > 0 {
                sleep(PAUSE).await;
            }
            sleep(LAST_CALL).await;
        };
        tokio::select! {
            () = connections.shutdown() => Ok(()),
            () = last_call => Ok(()),
        }
    })
}

async fn accept(listener: TcpListener, routes: &Arc<Routes>, connections: &GracefulShutdown) {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).half_close(true);
    loop {
        // This fails while the process has no file descriptor left.
        let Ok((stream, _)) = listener.accept().await else {
            sleep(PAUSE).await;
            continue;
        };
        // Without it, answers are only later.
        stream.set_nodelay(true).unwrap_or(());
        let stream = Connection::new(stream);
        let shared = (routes.clone(), stream.clone());
        let service = service_fn(move |request| {
            let (routes, connection) = shared.clone();
            async move {
                tokio::select! {
                    response = routes.respond(request) => Ok(response),
                    error = connection.hang_up() => Err(error),
                }
            }
        });
        tokio::spawn(connections.watch(http.serve_connection(TokioIo::new(stream), service)));
    }
}
