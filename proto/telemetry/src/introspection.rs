//! gRPC's standard health and reflection services.

use std::io;

use formicary_proto::DESCRIPTORS;
use formicary_proto::v1::{agent_service_server, cluster_service_server};
use tonic::service::Routes;
use tonic_health::ServingStatus;

/// Both services, for a controller that is serving.
pub fn services() -> io::Result<Routes> {
    let (reporter, health) = tonic_health::server::health_reporter();
    let setup = tokio::runtime::Builder::new_current_thread().build()?;
    for name in [agent_service_server::SERVICE_NAME, cluster_service_server::SERVICE_NAME] {
        setup.block_on(reporter.set_service_status(name, ServingStatus::Serving));
    }
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(Routes::new(health)
        .add_service(reflection().build_v1().map_err(io::Error::other)?)
        .add_service(reflection().build_v1alpha().map_err(io::Error::other)?))
}
