import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.List;
import org.apache.beam.model.pipeline.v1.Endpoints.ApiServiceDescriptor;
import org.apache.beam.model.pipeline.v1.RunnerApi.Pipeline;
import org.apache.beam.runners.flink.FlinkJobInvoker;
import org.apache.beam.runners.flink.FlinkJobServerDriver;
import org.apache.beam.runners.flink.FlinkJobServerDriver.FlinkServerConfiguration;
import org.apache.beam.runners.flink.FlinkPipelineOptions;
import org.apache.beam.runners.flink.FlinkPipelineRunner;
import org.apache.beam.runners.jobsubmission.JobInvocation;
import org.apache.beam.runners.jobsubmission.JobServerDriver;
import org.apache.beam.runners.jobsubmission.PortablePipelineRunner;
import org.apache.beam.sdk.fn.server.ServerFactory;
import org.apache.beam.sdk.io.FileSystems;
import org.apache.beam.sdk.options.PipelineOptionsFactory;
import org.apache.beam.vendor.grpc.v1p69p0.io.grpc.BindableService;
import org.apache.beam.vendor.grpc.v1p69p0.io.grpc.Server;
import org.apache.beam.vendor.grpc.v1p69p0.io.grpc.netty.NettyServerBuilder;
import org.apache.beam.vendor.guava.v32_1_2_jre.com.google.common.util.concurrent.ListeningExecutorService;

/**
 * Beam's Flink job server for a cluster on one machine. Unlike the stock one it listens on one address only,
 * uploads no jars (every process has them), and does without Google Cloud's libraries, which look for credentials.
 */
public class JobServer extends JobServerDriver {
  JobServer(FlinkServerConfiguration configuration) {
    super(configuration, new OneAddress(), new OneAddress(), () -> new NoUploads(configuration));
  }

  public static void main(String[] arguments) {
    FileSystems.setDefaultPipelineOptions(PipelineOptionsFactory.create());
    new JobServer(FlinkJobServerDriver.parseArgs(arguments)).run();
  }

  static class OneAddress extends ServerFactory {
    @Override
    public Server create(List<BindableService> services, ApiServiceDescriptor address) throws IOException {
      int port = Integer.parseInt(address.getUrl().replaceAll(".*:", ""));
      String host = address.getUrl().replaceAll(":.*", "");
      NettyServerBuilder server = NettyServerBuilder.forAddress(new InetSocketAddress(host, port));
      services.forEach(server::addService);
      return server.maxInboundMessageSize(Integer.MAX_VALUE).build().start();
    }

    @Override
    public Server allocateAddressAndCreate(List<BindableService> services, ApiServiceDescriptor.Builder address)
        throws IOException {
      Server server = create(services, address.setUrl("127.0.0.1:0").build());
      address.setUrl("127.0.0.1:" + server.getPort());
      return server;
    }
  }

  static class NoUploads extends FlinkJobInvoker {
    NoUploads(FlinkServerConfiguration configuration) {
      super(configuration);
    }

    @Override
    protected JobInvocation createJobInvocation(
        String id, String token, ListeningExecutorService executor, Pipeline pipeline, FlinkPipelineOptions options,
        PortablePipelineRunner uploading) {
      FlinkPipelineRunner runner = new FlinkPipelineRunner(options, null, List.of());
      return super.createJobInvocation(id, token, executor, pipeline, options, runner);
    }
  }
}
